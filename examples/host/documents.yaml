# Nothing here names a folder's contents: the models' own foreign keys say what is inside what.
version: 1
permissions:
  - {key: "read:folder", description: Open a folder}
  - {key: "read:doc", description: Read a document}
  - {key: "edit:doc", description: Edit or move a document}
roles:
  - {name: viewer, description: Reads documents}
  - {name: editor, description: "Reads, edits and shares documents", inherits: [viewer]}
  - {name: tenant-admin, inherits: [billing, editor]}
rules:
  - {to: "role:viewer", allow: ["read:folder", "read:doc"]}
  - {to: "role:editor", allow: "edit:doc"}
owners:
  - {to: "role:editor", role: viewer}
  - {to: "role:tenant-admin", role: editor}
assignments:
  - {to: "user:writer", role: editor, domain: "project:1"}
