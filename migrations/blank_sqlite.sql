-- What the migrations leave. Written by python -m tests.store.dump_blank; do not edit.
CREATE TABLE rbac_alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT rbac_alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "rbac_alembic_version" VALUES('0019');
CREATE TABLE rbac_assignments (
	holder VARCHAR(280) NOT NULL,
	role VARCHAR(255) NOT NULL,
	active BOOLEAN NOT NULL,
	expires DATETIME,
	domain VARCHAR(512),
	objects VARCHAR(512),
	fingerprint VARCHAR(32) NOT NULL,
	PRIMARY KEY (fingerprint)
);
CREATE TABLE rbac_attempts (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	time DATETIME NOT NULL,
	account VARCHAR(64) NOT NULL,
	address VARCHAR(64) NOT NULL
);
CREATE TABLE rbac_ceilings (
	id VARCHAR(32) NOT NULL,
	position INTEGER NOT NULL,
	set_by VARCHAR(255) NOT NULL,
	revision BIGINT NOT NULL,
	time DATETIME NOT NULL,
	PRIMARY KEY (id, position)
);
CREATE TABLE rbac_changes (
	revision BIGINT NOT NULL,
	time DATETIME NOT NULL,
	actor VARCHAR(255),
	reason TEXT NOT NULL,
	door VARCHAR(16) NOT NULL,
	undoes BIGINT,
	size INTEGER NOT NULL,
	signed BOOLEAN NOT NULL,
	previous VARCHAR(64) NOT NULL,
	digest VARCHAR(64) NOT NULL,
	PRIMARY KEY (revision)
);
CREATE TABLE rbac_deltas (
	revision BIGINT NOT NULL,
	position INTEGER NOT NULL,
	kind VARCHAR(16) NOT NULL,
	target VARCHAR(280) NOT NULL,
	related VARCHAR(280),
	old_record TEXT,
	new_record TEXT,
	PRIMARY KEY (revision, position)
);
CREATE TABLE rbac_denials (
	reference VARCHAR(16) NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	permission VARCHAR(255) NOT NULL,
	allowed BOOLEAN NOT NULL,
	record TEXT NOT NULL,
	times BIGINT NOT NULL,
	first_seen DATETIME NOT NULL,
	last_seen DATETIME NOT NULL,
	PRIMARY KEY (reference)
);
CREATE TABLE rbac_departments (
	id VARCHAR(255) NOT NULL,
	name VARCHAR(255) NOT NULL,
	parent VARCHAR(255),
	source VARCHAR(32), domain VARCHAR(255),
	PRIMARY KEY (id)
);
CREATE TABLE rbac_directory_departures (
	turn BIGINT NOT NULL,
	source VARCHAR(32) NOT NULL,
	time DATETIME NOT NULL,
	people INTEGER NOT NULL,
	PRIMARY KEY (turn)
);
CREATE TABLE rbac_directory_inbox (
	id INTEGER NOT NULL,
	source VARCHAR(32) NOT NULL,
	kind VARCHAR(16) NOT NULL,
	subject VARCHAR(255) NOT NULL,
	gone BOOLEAN NOT NULL,
	received DATETIME NOT NULL,
	state VARCHAR(16) NOT NULL,
	due DATETIME NOT NULL,
	attempts INTEGER NOT NULL,
	turn BIGINT,
	error TEXT,
	PRIMARY KEY (id)
);
CREATE TABLE rbac_directory_people (
	user_id VARCHAR(255) NOT NULL,
	identity VARCHAR(255) NOT NULL,
	PRIMARY KEY (user_id)
);
CREATE TABLE rbac_directory_turns (
	id INTEGER NOT NULL,
	turn BIGINT NOT NULL,
	PRIMARY KEY (id)
);
INSERT INTO "rbac_directory_turns" VALUES(1,0);
CREATE TABLE rbac_eligibilities (
	holder VARCHAR(280) NOT NULL,
	role VARCHAR(255) NOT NULL,
	domain VARCHAR(512),
	expires DATETIME,
	fingerprint VARCHAR(32) NOT NULL,
	PRIMARY KEY (fingerprint)
);
CREATE TABLE rbac_events (
	id INTEGER NOT NULL,
	time DATETIME NOT NULL,
	kind VARCHAR(32) NOT NULL,
	actor VARCHAR(255),
	address VARCHAR(64),
	detail TEXT NOT NULL, real_user VARCHAR(255),
	PRIMARY KEY (id)
);
CREATE TABLE rbac_exemptions (
	separation VARCHAR(255) NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	reason TEXT NOT NULL,
	expires DATETIME,
	PRIMARY KEY (separation, user_id)
);
CREATE TABLE rbac_facts (
	revision BIGINT NOT NULL,
	position INTEGER NOT NULL,
	kind VARCHAR(32) NOT NULL,
	target VARCHAR(280) NOT NULL,
	related VARCHAR(280),
	data TEXT NOT NULL,
	PRIMARY KEY (revision, position)
);
CREATE TABLE rbac_first_run (
	nonce VARCHAR(64) NOT NULL,
	PRIMARY KEY (nonce)
);
INSERT INTO "rbac_first_run" VALUES('');
CREATE TABLE rbac_group_uses (
	role VARCHAR(255) NOT NULL,
	group_name VARCHAR(255) NOT NULL,
	PRIMARY KEY (role, group_name)
);
CREATE TABLE rbac_groups (
	name VARCHAR(255) NOT NULL,
	description TEXT NOT NULL,
	PRIMARY KEY (name)
);
CREATE TABLE rbac_head (
	id INTEGER NOT NULL,
	revision BIGINT NOT NULL,
	digest VARCHAR(64) NOT NULL,
	PRIMARY KEY (id)
);
INSERT INTO "rbac_head" VALUES(1,0,'0000000000000000000000000000000000000000000000000000000000000000');
CREATE TABLE rbac_import_choices (
	headings VARCHAR(64) NOT NULL,
	choices TEXT NOT NULL,
	PRIMARY KEY (headings)
);
CREATE TABLE rbac_inheritances (
	role VARCHAR(255) NOT NULL,
	inherited VARCHAR(255) NOT NULL,
	PRIMARY KEY (role, inherited)
);
CREATE TABLE rbac_jobs (
	id VARCHAR(32) NOT NULL,
	kind VARCHAR(32) NOT NULL,
	actor VARCHAR(255),
	status VARCHAR(16) NOT NULL,
	started DATETIME NOT NULL,
	updated DATETIME NOT NULL,
	message TEXT NOT NULL,
	done INTEGER NOT NULL,
	total INTEGER,
	error TEXT,
	result TEXT,
	slot VARCHAR(32),
	PRIMARY KEY (id)
);
CREATE TABLE rbac_languages (
	user_id VARCHAR(255) NOT NULL,
	language VARCHAR(16) NOT NULL,
	PRIMARY KEY (user_id)
);
CREATE TABLE rbac_memberships (
	user_id VARCHAR(255) NOT NULL,
	department VARCHAR(255) NOT NULL,
	leader BOOLEAN NOT NULL,
	PRIMARY KEY (user_id, department)
);
CREATE TABLE rbac_outbox (
	id VARCHAR(32) NOT NULL,
	channel VARCHAR(16) NOT NULL,
	recipient VARCHAR(255) NOT NULL,
	notice TEXT NOT NULL,
	created DATETIME NOT NULL,
	state VARCHAR(16) NOT NULL,
	due DATETIME NOT NULL,
	attempts INTEGER NOT NULL,
	fault VARCHAR(32),
	PRIMARY KEY (id)
);
CREATE TABLE rbac_ownerships (
	holder VARCHAR(280) NOT NULL,
	role VARCHAR(255),
	system VARCHAR(255),
	domain VARCHAR(512),
	among VARCHAR(255),
	expires DATETIME,
	fingerprint VARCHAR(32) NOT NULL, tenant BOOLEAN DEFAULT '0' NOT NULL,
	PRIMARY KEY (fingerprint)
);
CREATE TABLE rbac_passwords (
	user_id VARCHAR(255) NOT NULL,
	name_key VARCHAR(64) NOT NULL,
	hash VARCHAR(255) NOT NULL,
	changed DATETIME NOT NULL, ceiling VARCHAR(32),
	PRIMARY KEY (user_id)
);
CREATE TABLE rbac_permissions (
	"key" VARCHAR(255) NOT NULL,
	description TEXT NOT NULL,
	kind VARCHAR(16) NOT NULL,
	route VARCHAR(255),
	PRIMARY KEY ("key")
);
INSERT INTO "rbac_permissions" VALUES('read:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('create:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('update:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('delete:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('check:rbac','','operation',NULL);
INSERT INTO "rbac_permissions" VALUES('escalate:rbac','','operation',NULL);
CREATE TABLE rbac_recording (
	id INTEGER NOT NULL,
	since DATETIME NOT NULL,
	PRIMARY KEY (id)
);
CREATE TABLE rbac_reminders (
	digest VARCHAR(32) NOT NULL,
	kept_until DATETIME NOT NULL,
	PRIMARY KEY (digest)
);
CREATE TABLE rbac_requests (
	id BIGINT NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	role VARCHAR(255) NOT NULL,
	domain VARCHAR(512),
	reason TEXT NOT NULL,
	seconds BIGINT,
	return_to TEXT,
	created DATETIME NOT NULL,
	revision BIGINT NOT NULL,
	state VARCHAR(16) NOT NULL,
	votes TEXT NOT NULL,
	former_names TEXT NOT NULL,
	decided DATETIME,
	decided_by VARCHAR(255),
	answer TEXT NOT NULL,
	expires DATETIME,
	orphaned BOOLEAN NOT NULL,
	PRIMARY KEY (id)
);
CREATE TABLE rbac_resources (
	name VARCHAR(255) NOT NULL,
	description TEXT NOT NULL,
	fields TEXT NOT NULL, within TEXT,
	PRIMARY KEY (name)
);
CREATE TABLE rbac_review_items (
	id BIGINT NOT NULL,
	review INTEGER NOT NULL,
	kind VARCHAR(16) NOT NULL,
	holder VARCHAR(280) NOT NULL,
	name VARCHAR(255) NOT NULL,
	domain VARCHAR(512),
	objects VARCHAR(512),
	expires DATETIME,
	leader BOOLEAN NOT NULL,
	at_source BOOLEAN NOT NULL,
	people TEXT,
	panel BIGINT NOT NULL,
	referred_by VARCHAR(255),
	decision VARCHAR(8),
	decided_by VARCHAR(255),
	decided DATETIME,
	reason TEXT,
	revision BIGINT,
	since_start VARCHAR(8),
	remains TEXT,
	PRIMARY KEY (id)
);
CREATE TABLE rbac_review_panels (
	panel BIGINT NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	review INTEGER NOT NULL,
	PRIMARY KEY (panel, user_id)
);
CREATE TABLE rbac_reviews (
	id INTEGER NOT NULL,
	name VARCHAR(255) NOT NULL,
	roles TEXT NOT NULL,
	system VARCHAR(255),
	department VARCHAR(255),
	due DATETIME,
	started DATETIME NOT NULL,
	started_by VARCHAR(255),
	revision BIGINT NOT NULL,
	head VARCHAR(96) NOT NULL,
	size INTEGER NOT NULL,
	kept INTEGER NOT NULL,
	removed INTEGER NOT NULL,
	closed DATETIME,
	closed_by VARCHAR(255),
	closed_head VARCHAR(96),
	digest VARCHAR(64),
	renames TEXT NOT NULL,
	PRIMARY KEY (id)
);
CREATE TABLE rbac_roles (
	name VARCHAR(255) NOT NULL,
	description TEXT NOT NULL,
	enabled BOOLEAN NOT NULL,
	superuser BOOLEAN NOT NULL,
	system VARCHAR(255), max_duration VARCHAR(16), approvals INTEGER DEFAULT '1' NOT NULL, domain VARCHAR(255),
	PRIMARY KEY (name)
);
CREATE TABLE rbac_route_keys (
	app VARCHAR(255) NOT NULL,
	"key" VARCHAR(255) NOT NULL,
	PRIMARY KEY (app, "key")
);
CREATE TABLE rbac_rules (
	holder VARCHAR(280) NOT NULL,
	pattern VARCHAR(255) NOT NULL,
	effect VARCHAR(8) NOT NULL,
	expires DATETIME,
	domain VARCHAR(512),
	objects VARCHAR(512),
	fingerprint VARCHAR(32) NOT NULL,
	PRIMARY KEY (fingerprint)
);
CREATE TABLE rbac_schemas (
	name VARCHAR(255) NOT NULL,
	PRIMARY KEY (name)
);
CREATE TABLE rbac_scim_attributes (
	resource BIGINT NOT NULL,
	path VARCHAR(128) NOT NULL,
	entry INTEGER NOT NULL,
	start VARCHAR(100) NOT NULL,
	value TEXT NOT NULL,
	PRIMARY KEY (resource, path, entry)
);
CREATE TABLE rbac_scim_members (
	group_id VARCHAR(36) NOT NULL,
	user_id VARCHAR(36) NOT NULL,
	document TEXT NOT NULL,
	PRIMARY KEY (group_id, user_id)
);
CREATE TABLE rbac_scim_resources (
	number INTEGER NOT NULL,
	id VARCHAR(36) NOT NULL,
	kind VARCHAR(16) NOT NULL,
	name TEXT NOT NULL,
	active BOOLEAN NOT NULL,
	document TEXT NOT NULL,
	version BIGINT NOT NULL,
	created DATETIME NOT NULL,
	modified DATETIME NOT NULL,
	PRIMARY KEY (number)
);
CREATE TABLE rbac_scopes (
	name VARCHAR(255) NOT NULL,
	description TEXT NOT NULL,
	conditions TEXT NOT NULL,
	PRIMARY KEY (name)
);
CREATE TABLE rbac_second_factors (
	id VARCHAR(64) NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	kind VARCHAR(16) NOT NULL,
	label VARCHAR(255) NOT NULL,
	verifier TEXT NOT NULL,
	counter BIGINT NOT NULL,
	created DATETIME NOT NULL,
	last_used DATETIME,
	ceiling VARCHAR(32),
	PRIMARY KEY (id)
);
CREATE TABLE rbac_separations (
	name VARCHAR(255) NOT NULL,
	description TEXT NOT NULL,
	permissions TEXT NOT NULL,
	PRIMARY KEY (name)
);
CREATE TABLE rbac_sessions (
	digest VARCHAR(64) NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	expires DATETIME NOT NULL, ceiling VARCHAR(32), signed_in DATETIME, second_factor VARCHAR(16),
	PRIMARY KEY (digest)
);
CREATE TABLE rbac_shadow_differences (
	reference VARCHAR(16) NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	permission VARCHAR(255) NOT NULL,
	allowed BOOLEAN NOT NULL,
	record TEXT NOT NULL,
	times BIGINT NOT NULL,
	first_seen DATETIME NOT NULL,
	last_seen DATETIME NOT NULL,
	PRIMARY KEY (reference)
);
CREATE TABLE rbac_shadow_totals (
	permission VARCHAR(255) NOT NULL,
	outcome VARCHAR(16) NOT NULL,
	times BIGINT NOT NULL,
	last_seen DATETIME NOT NULL,
	PRIMARY KEY (permission, outcome)
);
CREATE TABLE rbac_sign_in_links (
	id VARCHAR(64) NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	service VARCHAR(16) NOT NULL,
	issuer VARCHAR(255) NOT NULL,
	subject VARCHAR(255) NOT NULL,
	union_id VARCHAR(255),
	label VARCHAR(255) NOT NULL,
	created DATETIME NOT NULL, ceiling VARCHAR(32),
	PRIMARY KEY (id)
);
CREATE TABLE rbac_systems (
	name VARCHAR(255) NOT NULL,
	description TEXT NOT NULL,
	domain VARCHAR(255),
	PRIMARY KEY (name)
);
CREATE TABLE rbac_tokens (
	digest VARCHAR(64) NOT NULL,
	id VARCHAR(16) NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	name VARCHAR(255) NOT NULL,
	created DATETIME NOT NULL,
	created_by VARCHAR(255),
	expires DATETIME,
	last_used DATETIME, ceiling VARCHAR(32),
	PRIMARY KEY (digest)
);
CREATE TABLE rbac_uploads (
	id VARCHAR(32) NOT NULL,
	position INTEGER NOT NULL,
	time DATETIME NOT NULL,
	content BLOB NOT NULL,
	PRIMARY KEY (id, position)
);
CREATE TABLE rbac_users (
	id VARCHAR(255) NOT NULL,
	name VARCHAR(255) NOT NULL,
	email VARCHAR(255),
	phone VARCHAR(255),
	avatar TEXT,
	enabled BOOLEAN NOT NULL,
	departed BOOLEAN NOT NULL,
	deleted BOOLEAN NOT NULL,
	service BOOLEAN NOT NULL,
	source VARCHAR(32),
	PRIMARY KEY (id)
);
CREATE TABLE rbac_uses (
	user_id VARCHAR(255) NOT NULL,
	permission VARCHAR(255) NOT NULL,
	day INTEGER NOT NULL,
	PRIMARY KEY (user_id, permission)
);
CREATE TABLE rbac_waiting_sign_ins (
	digest VARCHAR(64) NOT NULL,
	user_id VARCHAR(255) NOT NULL,
	expires DATETIME NOT NULL,
	ceiling VARCHAR(32),
	PRIMARY KEY (digest)
);
CREATE VIEW rbac_effective_permissions AS
WITH RECURSIVE
catalogue (permission, verb, noun) AS (
    SELECT p.key, SUBSTR(p.key, 1, INSTR(p.key, ':') - 1), SUBSTR(p.key, INSTR(p.key, ':') + 1)
    FROM rbac_permissions p
),
askable (permission) AS (
    SELECT c.permission FROM catalogue c
    WHERE NOT EXISTS (
        SELECT 1 FROM rbac_systems s
        WHERE s.domain IS NOT NULL AND SUBSTR(c.noun, 1, LENGTH(s.name) + 1) = (s.name || '.')
    )
),
wildcards (pattern, verb, noun) AS (
    SELECT DISTINCT
        pattern,
        SUBSTR(pattern, 1, INSTR(pattern, ':') - 1),
        SUBSTR(pattern, INSTR(pattern, ':') + 1)
    FROM rbac_rules WHERE INSTR(pattern, '*') > 0
),
covered (pattern, permission) AS (
    SELECT permission, permission FROM catalogue
    UNION ALL
    SELECT w.pattern, c.permission
    FROM wildcards w JOIN catalogue c
        ON (w.verb = '*' OR w.verb = c.verb)
        AND (w.noun = c.noun OR (
            INSTR(w.noun, '*') > 0
            AND SUBSTR(c.noun, 1, LENGTH(w.noun) - 1) = SUBSTR(w.noun, 1, LENGTH(w.noun) - 1)
        ))
),
live_rules (holder, permission, effect) AS (
    SELECT r.holder, c.permission, r.effect
    FROM rbac_rules r JOIN covered c ON c.pattern = r.pattern
    WHERE r.domain IS NULL AND r.objects IS NULL AND (r.expires IS NULL OR r.expires > STRFTIME('%Y-%m-%d %H:%M:%f000', 'now'))
),
role_holders (role_name, holder, allow_rank) AS (
    SELECT r.name, ('role:' || r.name), 4 FROM rbac_roles r WHERE r.enabled
    UNION ALL
    SELECT r.name, ('group:' || g.group_name), 5
    FROM rbac_roles r JOIN rbac_group_uses g ON g.role = r.name WHERE r.enabled
),
own_verdicts (role_name, permission, ranking) AS (
    SELECT h.role_name, r.permission, MIN(CASE WHEN r.effect = 'deny' THEN 3 ELSE h.allow_rank END)
    FROM role_holders h JOIN live_rules r ON r.holder = h.holder
    GROUP BY h.role_name, r.permission
),
verdicts (role_name, permission, ranking) AS (
    SELECT role_name, permission, ranking FROM own_verdicts
    UNION
    SELECT heir.name, v.permission, v.ranking
    FROM verdicts v
    JOIN rbac_inheritances i ON i.inherited = v.role_name
    JOIN rbac_roles heir ON heir.name = i.role AND heir.enabled
    LEFT JOIN own_verdicts o ON o.role_name = heir.name AND o.permission = v.permission
    WHERE o.role_name IS NULL
),
superuser_roles (role_name) AS (
    SELECT name FROM rbac_roles WHERE superuser AND enabled
    UNION
    SELECT heir.name
    FROM superuser_roles s
    JOIN rbac_inheritances i ON i.inherited = s.role_name
    JOIN rbac_roles heir ON heir.name = i.role AND heir.enabled
),
members (user_id, department) AS (
    SELECT user_id, department FROM rbac_memberships
    UNION
    SELECT m.user_id, d.parent
    FROM members m JOIN rbac_departments d ON d.id = m.department WHERE d.parent IS NOT NULL
),
holders (user_id, holder, deny_rank, allow_rank) AS (
    SELECT u.id, ('user:' || u.id), 1, 2 FROM rbac_users u
    UNION ALL
    SELECT m.user_id, ('department:' || m.department), 3, 6 FROM members m
    UNION ALL
    SELECT m.user_id, ('leaders:' || m.department), 3, 6 FROM rbac_memberships m WHERE m.leader
    UNION ALL
    SELECT u.id, 'signed-in', 3, 7 FROM rbac_users u
),
assigned (user_id, role_name) AS (
    SELECT h.user_id, a.role
    FROM holders h JOIN rbac_assignments a ON a.holder = h.holder
    WHERE a.active AND a.domain IS NULL AND a.objects IS NULL
        AND (a.expires IS NULL OR a.expires > STRFTIME('%Y-%m-%d %H:%M:%f000', 'now'))
),
candidates (user_id, permission, ranking) AS (
    SELECT a.user_id, c.permission, 0
    FROM assigned a JOIN superuser_roles s ON s.role_name = a.role_name CROSS JOIN catalogue c
    UNION ALL
    SELECT a.user_id, v.permission, v.ranking
    FROM assigned a JOIN verdicts v ON v.role_name = a.role_name
    UNION ALL
    SELECT
        h.user_id, r.permission, CASE WHEN r.effect = 'deny' THEN h.deny_rank ELSE h.allow_rank END
    FROM holders h JOIN live_rules r ON r.holder = h.holder
)
SELECT
    c.user_id AS user_id,
    c.permission AS permission,
    CASE MIN(c.ranking)
        WHEN 0 THEN 'superuser' WHEN 2 THEN 'direct' WHEN 4 THEN 'role'
        WHEN 5 THEN 'group' WHEN 6 THEN 'department' ELSE 'everyone'
    END AS source
FROM candidates c
JOIN askable k ON k.permission = c.permission
JOIN rbac_users u ON u.id = c.user_id AND u.enabled AND NOT u.departed AND NOT u.deleted
GROUP BY c.user_id, c.permission
HAVING MIN(c.ranking) NOT IN (1, 3);
CREATE INDEX rbac_assignments_by_domain ON rbac_assignments (domain) WHERE domain IS NOT NULL;
CREATE INDEX rbac_assignments_by_expires ON rbac_assignments (expires) WHERE expires IS NOT NULL;
CREATE INDEX rbac_assignments_by_holder ON rbac_assignments (holder);
CREATE INDEX rbac_assignments_by_objects ON rbac_assignments (objects) WHERE objects IS NOT NULL;
CREATE INDEX rbac_assignments_by_role ON rbac_assignments (role, holder, active, expires, domain, objects);
CREATE INDEX rbac_attempts_by_account ON rbac_attempts (account);
CREATE INDEX rbac_attempts_by_address ON rbac_attempts (address);
CREATE INDEX rbac_attempts_by_time ON rbac_attempts (time);
CREATE INDEX rbac_changes_by_actor ON rbac_changes (actor, revision);
CREATE INDEX rbac_changes_by_time ON rbac_changes (time, revision);
CREATE INDEX rbac_changes_by_undone ON rbac_changes (undoes);
CREATE INDEX rbac_deltas_by_kind ON rbac_deltas (kind, revision);
CREATE INDEX rbac_deltas_by_related ON rbac_deltas (related, revision, position);
CREATE INDEX rbac_deltas_by_target ON rbac_deltas (target, revision, position);
CREATE INDEX rbac_denials_by_time ON rbac_denials (last_seen);
CREATE INDEX rbac_denials_by_user ON rbac_denials (user_id, last_seen);
CREATE INDEX rbac_departments_by_domain ON rbac_departments (domain);
CREATE INDEX rbac_departments_by_parent ON rbac_departments (parent);
CREATE INDEX rbac_directory_inbox_by_state ON rbac_directory_inbox (state, due);
CREATE INDEX rbac_directory_inbox_by_turn ON rbac_directory_inbox (turn);
CREATE INDEX rbac_eligibilities_by_domain ON rbac_eligibilities (domain);
CREATE INDEX rbac_eligibilities_by_holder ON rbac_eligibilities (holder);
CREATE INDEX rbac_eligibilities_by_role ON rbac_eligibilities (role);
CREATE INDEX rbac_events_by_actor ON rbac_events (actor, id);
CREATE INDEX rbac_events_by_kind ON rbac_events (kind, id);
CREATE INDEX rbac_events_by_time ON rbac_events (time);
CREATE INDEX rbac_facts_by_related ON rbac_facts (related, revision);
CREATE INDEX rbac_facts_by_target ON rbac_facts (target, revision);
CREATE INDEX rbac_inheritances_by_inherited ON rbac_inheritances (inherited);
CREATE INDEX rbac_jobs_by_kind ON rbac_jobs (kind, started);
CREATE INDEX rbac_memberships_by_department ON rbac_memberships (department);
CREATE INDEX rbac_outbox_by_state ON rbac_outbox (state, due);
CREATE INDEX rbac_ownerships_by_domain ON rbac_ownerships (domain);
CREATE INDEX rbac_ownerships_by_holder ON rbac_ownerships (holder);
CREATE INDEX rbac_ownerships_by_role ON rbac_ownerships (role);
CREATE INDEX rbac_ownerships_by_system ON rbac_ownerships (system);
CREATE INDEX rbac_passwords_by_ceiling ON rbac_passwords (ceiling);
CREATE INDEX rbac_requests_by_state ON rbac_requests (state, created);
CREATE INDEX rbac_requests_by_user ON rbac_requests (user_id, id);
CREATE INDEX rbac_review_items_by_panel ON rbac_review_items (panel, decision);
CREATE INDEX rbac_review_items_by_progress ON rbac_review_items (review, panel, decision);
CREATE INDEX rbac_review_items_by_review ON rbac_review_items (review, id);
CREATE INDEX rbac_review_panels_by_review ON rbac_review_panels (review);
CREATE INDEX rbac_review_panels_by_user ON rbac_review_panels (user_id);
CREATE INDEX rbac_roles_by_domain ON rbac_roles (domain);
CREATE INDEX rbac_rules_by_domain ON rbac_rules (domain) WHERE domain IS NOT NULL;
CREATE INDEX rbac_rules_by_expires ON rbac_rules (expires) WHERE expires IS NOT NULL;
CREATE INDEX rbac_rules_by_holder ON rbac_rules (holder);
CREATE INDEX rbac_rules_by_objects ON rbac_rules (objects) WHERE objects IS NOT NULL;
CREATE INDEX rbac_rules_by_pattern ON rbac_rules (pattern);
CREATE INDEX rbac_scim_attributes_by_value ON rbac_scim_attributes (path, start);
CREATE INDEX rbac_scim_members_by_user ON rbac_scim_members (user_id);
CREATE INDEX rbac_scim_resources_by_kind ON rbac_scim_resources (kind, number);
CREATE INDEX rbac_second_factors_by_ceiling ON rbac_second_factors (ceiling);
CREATE INDEX rbac_second_factors_by_user ON rbac_second_factors (user_id);
CREATE INDEX rbac_sessions_by_ceiling ON rbac_sessions (ceiling);
CREATE INDEX rbac_sessions_by_expiry ON rbac_sessions (expires);
CREATE INDEX rbac_sessions_by_user ON rbac_sessions (user_id);
CREATE INDEX rbac_shadow_differences_by_time ON rbac_shadow_differences (last_seen);
CREATE INDEX rbac_shadow_differences_by_user ON rbac_shadow_differences (user_id, last_seen);
CREATE INDEX rbac_sign_in_links_by_ceiling ON rbac_sign_in_links (ceiling);
CREATE INDEX rbac_sign_in_links_by_union ON rbac_sign_in_links (union_id);
CREATE INDEX rbac_sign_in_links_by_user ON rbac_sign_in_links (user_id);
CREATE INDEX rbac_tokens_by_ceiling ON rbac_tokens (ceiling);
CREATE INDEX rbac_tokens_by_user ON rbac_tokens (user_id);
CREATE UNIQUE INDEX rbac_jobs_by_slot ON rbac_jobs (slot);
CREATE UNIQUE INDEX rbac_passwords_by_name ON rbac_passwords (name_key);
CREATE UNIQUE INDEX rbac_scim_resources_by_id ON rbac_scim_resources (id);
CREATE UNIQUE INDEX rbac_tokens_by_id ON rbac_tokens (id);
