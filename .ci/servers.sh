# Sourced by .ci/run. Throwaway database servers on loopback, which never wait for a disk.
# Each start_ function keeps its data under $servers and exports the URL that the tests read.

servers=$(mktemp -d)
chmod 755 "$servers"
server_pids=()

free_port() {
  python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# Makes the folder of server $1, and sets $as to the prefix of its commands: neither runs as root.
prepare_server() {
  mkdir "$servers/$1"
  as=(env -C "$servers/$1" TMPDIR="$servers/$1")
  if [ "$(id -u)" = 0 ]; then
    chown nobody "$servers/$1"
    as+=(setpriv --reuid=nobody --regid=nogroup --clear-groups)
  fi
}

server_failed() {
  echo "The throwaway $1 server did not start:" >&2
  cat "$servers/$1.log" >&2
  exit 1
}

# Waits until the rest of the arguments, a command, reaches server $1.
await_server() {
  for _ in $(seq 300); do
    "${@:2}" >/dev/null 2>&1 && return
    kill -0 "${server_pids[-1]}" 2>/dev/null || break
    sleep 0.2
  done
  server_failed "$1"
}

start_postgres() {
  local as bin port log="$servers/postgres.log"
  bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -1)
  prepare_server postgres
  "${as[@]}" "$bin/initdb" -D data -U postgres --auth=trust --no-sync -E UTF8 --locale=C.UTF-8 \
    >"$log" 2>&1 || server_failed postgres
  port=$(free_port)
  "${as[@]}" "$bin/postgres" -D data -h 127.0.0.1 -p "$port" -k "" -c max_connections=200 \
    -c fsync=off -c full_page_writes=off -c max_wal_size=256MB >>"$log" 2>&1 &
  server_pids+=($!)
  await_server postgres "$bin/pg_isready" -h 127.0.0.1 -p "$port" -U postgres
  export RBAC_TEST_POSTGRES_URL="postgresql+psycopg://postgres@127.0.0.1:$port/postgres"
}

start_mariadb() {
  local as port log="$servers/mariadb.log"
  # With a file for each table, most of a migration's time would go on making files.
  local options=(
    --no-defaults --datadir="$servers/mariadb/data" --innodb-file-per-table=0
    --innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=0 --innodb-flush-method=nosync
  )
  prepare_server mariadb
  "${as[@]}" mariadb-install-db "${options[@]}" --auth-root-authentication-method=normal \
    --skip-test-db >"$log" 2>&1 || server_failed mariadb
  port=$(free_port)
  "${as[@]}" mariadbd "${options[@]}" --bind-address=127.0.0.1 --port="$port" \
    --socket="$servers/mariadb/socket" --character-set-server=utf8mb4 >>"$log" 2>&1 &
  server_pids+=($!)
  await_server mariadb mariadb-admin --no-defaults -h 127.0.0.1 -P "$port" -u root ping
  export RBAC_TEST_MYSQL_URL="mysql+pymysql://root@127.0.0.1:$port/?ssl_disabled=true"
}

stop_servers() {
  if [ "${#server_pids[@]}" -gt 0 ]; then
    # To both, SIGQUIT means to stop without waiting for clients.
    kill -QUIT "${server_pids[@]}" 2>/dev/null || true
    wait "${server_pids[@]}" || true
  fi
  rm -rf "$servers"
}
