# One record for each role makes every tenant's administrator its owner, in their own tenant.
version: 1
systems:
  - {name: workspace, domain: tenant}
permissions:
  - {key: "view:workspace.team", kind: page, description: See who is in the team}
  - {key: "view:workspace.plan", kind: page, description: See the tenant's plan}
roles:
  - {name: member, system: workspace}
  - {name: billing, system: workspace, inherits: [member]}
  - {name: tenant-admin, system: workspace, inherits: [billing]}
rules:
  - {to: "role:member", allow: "view:workspace.team"}
  - {to: "role:billing", allow: "view:workspace.plan"}
owners:
  - {to: "role:tenant-admin", role: member}
  - {to: "role:tenant-admin", role: billing}
  - {to: "role:tenant-admin", tenant: true}  # They also make their tenant's own roles and teams.
assignments:
  - {to: "user:acme-admin", role: tenant-admin, domain: "tenant:acme"}
  - {to: "user:globex-admin", role: tenant-admin, domain: "tenant:globex"}
