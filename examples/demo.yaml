# Example Bicycles, a made-up company, on its first day. demo.py adds the people and what happens next.
version: 1
systems:
  - {name: shop, description: The web shop and its orders}
  - {name: books, description: Invoices and payroll}
  - {name: wiki, description: The staff handbook and its comments}
  - {name: deploy, description: Builds and releases of each app, domain: app}
resources:
  - {name: shop.order, description: A customer's order, fields: [region, owner, department]}
  - {name: books.invoice, description: An invoice to a customer, fields: [status]}
  - {name: app, description: One of the apps that Engineering runs}
permissions:
  - {key: "read:shop.order", description: See orders, kind: data}
  - {key: "create:shop.order", description: Take an order}
  - {key: "refund:shop.order", description: Pay an order back}
  - {key: "delete:shop.order", description: Delete an order}
  - {key: "read:shop.customer", description: See customers, kind: data}
  - {key: "export:shop.customer", description: Download the customer list}
  - {key: "read:shop.stock", description: See what is in stock, kind: data}
  - {key: "update:shop.stock", description: Book goods in and out}
  - {key: "view:shop.report", description: Open the sales reports, kind: page}
  - {key: "read:books.invoice", description: See invoices, kind: data}
  - {key: "update:books.invoice", description: Write and correct invoices}
  - {key: "approve:books.invoice", description: Release an invoice}
  - {key: "read:books.payroll", description: See salaries, kind: data}
  - {key: "run:books.payroll", description: Pay the salaries}
  - {key: "read:wiki.page", description: Read the handbook}
  - {key: "edit:wiki.page", description: Edit the handbook}
  - {key: "post:wiki.comment", description: Write comments}
  - {key: "delete:wiki.comment", description: Delete anyone's comment}
  - {key: "call:deploy.status", description: Ask for an app's status, kind: url, route: "GET /apps/<id>/status"}
  - {key: "run:deploy.build", description: Start a build}
  - {key: "release:deploy.build", description: Put a build live}
groups:
  - {name: Handbook, description: Reading and discussing the handbook}
  - {name: Shop lookups, description: What it takes to answer a customer}
departments:
  - {id: company, name: Example Bicycles}
  - {id: sales, name: Sales, parent: company}
  - {id: north, name: Sales North, parent: sales}
  - {id: south, name: Sales South, parent: sales}
  - {id: support, name: Support, parent: company}
  - {id: warehouse, name: Warehouse, parent: company}
  - {id: finance, name: Finance, parent: company}
  - {id: engineering, name: Engineering, parent: company}
scopes:
  - name: Own orders
    description: The orders that a person took
    match: [{resource: shop.order, field: owner, is: user}]
  - name: Team orders
    description: The orders of a person's department and those below it
    match: [{resource: shop.order, field: department, is: department_tree}]
  - name: Closed invoices
    description: Invoices that have been paid or written off
    match: [{resource: books.invoice, field: status, in: [paid, written-off]}]
  - name: Customer apps
    description: The apps that customers use
    match: [{resource: app, in: [storefront, mobile]}]
roles:
  - {name: Staff, description: Everyone who works here, groups: [Handbook]}
  - {name: Seller, description: Takes orders and looks after customers, inherits: [Staff], groups: [Shop lookups]}
  - {name: Sales manager, description: Runs a sales team, inherits: [Seller]}
  - {name: Support agent, description: Answers customers, inherits: [Staff], groups: [Shop lookups]}
  - {name: Storekeeper, description: Receives and ships goods, inherits: [Staff]}
  - {name: Accountant, description: Keeps the books, inherits: [Staff]}
  - {name: Controller, description: Approves what Finance prepares, inherits: [Accountant]}
  - {name: Developer, description: Builds an app, system: deploy}
  - {name: Access admin, description: Gives and takes away access on these pages}
assignments:
  - {to: "department:company", role: Staff}
  - {to: "department:sales", role: Seller}
  - {to: "leaders:sales", role: Sales manager}
  - {to: "department:support", role: Support agent}
  - {to: "department:warehouse", role: Storekeeper}
  - {to: "department:finance", role: Accountant}
  - {to: "leaders:finance", role: Controller}
  - {to: "department:engineering", role: Developer, domain: Customer apps}
rules:
  - {to: "group:Handbook", allow: ["read:wiki.page", "post:wiki.comment"]}
  - {to: "group:Shop lookups", allow: ["read:shop.customer", "read:shop.stock"]}
  - {to: "role:Seller", allow: "create:shop.order"}
  - {to: "role:Seller", allow: "read:shop.order", objects: Own orders}
  - {to: "role:Sales manager", allow: ["*:shop.order", "view:shop.report", "export:shop.customer"]}
  - {to: "role:Support agent", allow: "read:shop.order"}
  - {to: "role:Storekeeper", allow: ["read:shop.stock", "update:shop.stock", "read:shop.order"]}
  - {to: "role:Accountant", allow: ["read:books.invoice", "update:books.invoice", "read:shop.order"]}
  - {to: "role:Accountant", deny: "update:books.invoice", objects: Closed invoices}
  - {to: "role:Controller", allow: ["approve:books.invoice", "*:books.payroll", "view:shop.report"]}
  - {to: "role:Developer", allow: ["call:deploy.status", "run:deploy.build"]}
  - {to: "role:Access admin", allow: "*:rbac"}
  - {to: "leaders:north", allow: "read:shop.order", objects: Team orders}
  - {to: "leaders:south", allow: "read:shop.order", objects: Team orders}
