"""The view of what each user on record may do, with no domain or object named."""

from alembic import op

revision = "0005"
down_revision = "0004"

# Each candidate has a rank, and the lowest rank for a user and a permission decides:
# 0 superuser, 1 and 2 the user's own deny and allow, 3 any other deny, 4 to 7 other allows.
VIEW = """
CREATE VIEW rbac_effective_permissions AS
WITH RECURSIVE
catalogue (permission, verb, noun) AS (
    SELECT p.key, SUBSTR(p.key, 1, {find}(p.key, ':') - 1), SUBSTR(p.key, {find}(p.key, ':') + 1)
    FROM rbac_permissions p
),
askable (permission) AS (
    SELECT c.permission FROM catalogue c
    WHERE NOT EXISTS (
        SELECT 1 FROM rbac_systems s
        WHERE s.domain IS NOT NULL AND SUBSTR(c.noun, 1, {length}(s.name) + 1) = {system_prefix}
    )
),
wildcards (pattern, verb, noun) AS (
    SELECT DISTINCT
        pattern,
        SUBSTR(pattern, 1, {find}(pattern, ':') - 1),
        SUBSTR(pattern, {find}(pattern, ':') + 1)
    FROM rbac_rules WHERE {find}(pattern, '*') > 0
),
covered (pattern, permission) AS (
    SELECT permission, permission FROM catalogue
    UNION ALL
    SELECT w.pattern, c.permission
    FROM wildcards w JOIN catalogue c
        ON (w.verb = '*' OR w.verb = c.verb)
        AND (w.noun = c.noun OR (
            {find}(w.noun, '*') > 0
            AND SUBSTR(c.noun, 1, {length}(w.noun) - 1) = SUBSTR(w.noun, 1, {length}(w.noun) - 1)
        ))
),
live_rules (holder, permission, effect) AS (
    SELECT r.holder, c.permission, r.effect
    FROM rbac_rules r JOIN covered c ON c.pattern = r.pattern
    WHERE r.domain IS NULL AND r.objects IS NULL AND (r.expires IS NULL OR r.expires > {now})
),
role_holders (role_name, holder, allow_rank) AS (
    SELECT r.name, {role_holder}, 4 FROM rbac_roles r WHERE r.enabled
    UNION ALL
    SELECT r.name, {group_holder}, 5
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
    SELECT u.id, {user_holder}, 1, 2 FROM rbac_users u
    UNION ALL
    SELECT m.user_id, {department_holder}, 3, 6 FROM members m
    UNION ALL
    SELECT m.user_id, {leaders_holder}, 3, 6 FROM rbac_memberships m WHERE m.leader
    UNION ALL
    SELECT u.id, 'signed-in', 3, 7 FROM rbac_users u
),
assigned (user_id, role_name) AS (
    SELECT h.user_id, a.role
    FROM holders h JOIN rbac_assignments a ON a.holder = h.holder
    WHERE a.active AND a.domain IS NULL AND a.objects IS NULL
        AND (a.expires IS NULL OR a.expires > {now})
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
HAVING MIN(c.ranking) NOT IN (1, 3)
"""

NOW = {
    "sqlite": "STRFTIME('%Y-%m-%d %H:%M:%f000', 'now')",
    "postgresql": "(STATEMENT_TIMESTAMP() AT TIME ZONE 'UTC')",
}


def upgrade() -> None:
    connection = op.get_bind()
    dialect = connection.dialect.name

    def joined(left: str, right: str) -> str:
        return f"({left} || {right})" if dialect in NOW else f"CONCAT({left}, {right})"

    connection.exec_driver_sql(
        VIEW.format(
            now=NOW.get(dialect, "UTC_TIMESTAMP(6)"),
            find="STRPOS" if dialect == "postgresql" else "INSTR",
            length="LENGTH" if dialect in NOW else "CHAR_LENGTH",
            system_prefix=joined("s.name", "'.'"),
            role_holder=joined("'role:'", "r.name"),
            group_holder=joined("'group:'", "g.group_name"),
            user_holder=joined("'user:'", "u.id"),
            department_holder=joined("'department:'", "m.department"),
            leaders_holder=joined("'leaders:'", "m.department"),
        )
    )
