# The types that every relay has. What they ignore is large, or moves when
# nothing of interest has changed.
resources:
  account:
    url: mirror:accounts/{id}?transactions=false
    id: entity
    ignore: [transactions, links, balance.timestamp, pending_reward]
    relations:
      tokens:
        url: mirror:accounts/{id}/tokens?limit=100
        list: tokens
        next: links.next
        field: balance.tokens
        id: token_id
  token:
    url: mirror:tokens/{id}
    id: token
    ignore: [modified_timestamp]
  contract:
    url: mirror:contracts/{id}
    id: entity
    ignore: [bytecode, runtime_bytecode, timestamp]
  transaction:
    url: mirror:transactions/{id}
    id: transaction
