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
    schema: |
      type Account {
        account: String
        alias: String
        evm_address: String
        memo: String
        created_timestamp: String
        expiry_timestamp: String
        staked_account_id: String
        stake_period_start: String
        balance: AccountBalance
        auto_renew_period: BigInt
        ethereum_nonce: BigInt
        max_automatic_token_associations: Int
        staked_node_id: Int
        deleted: Boolean
        decline_reward: Boolean
        receiver_sig_required: Boolean
        key: JSON
      }
      type AccountBalance {
        balance: BigInt
        tokens: [AccountToken!]
      }
      type AccountToken {
        token_id: String
        created_timestamp: String
        freeze_status: String
        kyc_status: String
        balance: BigInt
        decimals: BigInt
        automatic_association: Boolean
      }
  token:
    url: mirror:tokens/{id}
    id: token
    ignore: [modified_timestamp]
    schema: |
      type Token {
        token_id: String
        name: String
        symbol: String
        type: String
        memo: String
        metadata: String
        supply_type: String
        pause_status: String
        treasury_account_id: String
        auto_renew_account: String
        created_timestamp: String
        decimals: BigInt
        total_supply: BigInt
        initial_supply: BigInt
        max_supply: BigInt
        auto_renew_period: BigInt
        expiry_timestamp: Float
        deleted: Boolean
        freeze_default: Boolean
        custom_fees: JSON
        admin_key: JSON
        fee_schedule_key: JSON
        freeze_key: JSON
        kyc_key: JSON
        metadata_key: JSON
        pause_key: JSON
        supply_key: JSON
        wipe_key: JSON
      }
  contract:
    url: mirror:contracts/{id}
    id: entity
    ignore: [bytecode, runtime_bytecode, timestamp]
    schema: |
      type Contract {
        contract_id: String
        evm_address: String
        memo: String
        file_id: String
        auto_renew_account: String
        obtainer_id: String
        proxy_account_id: String
        created_timestamp: String
        expiration_timestamp: String
        nonce: BigInt
        auto_renew_period: BigInt
        max_automatic_token_associations: Int
        deleted: Boolean
        permanent_removal: Boolean
        admin_key: JSON
      }
  transaction:
    url: mirror:transactions/{id}
    id: transaction
    schema: |
      "By a 32-byte hash, a contract result. Otherwise it has only transactions."
      type Transaction {
        transactions: [TransactionRecord!]
        hash: String
        result: String
        status: String
        from: String
        to: String
        address: String
        contract_id: String
        timestamp: String
        block_hash: String
        function_parameters: String
        call_result: String
        error_message: String
        amount: BigInt
        block_number: BigInt
        gas_limit: BigInt
        gas_used: BigInt
        nonce: BigInt
        transaction_index: BigInt
        logs: JSON
      }
      type TransactionRecord {
        transaction_id: String
        transaction_hash: String
        consensus_timestamp: String
        parent_consensus_timestamp: String
        valid_start_timestamp: String
        name: String
        result: String
        entity_id: String
        node: String
        memo_base64: String
        charged_tx_fee: BigInt
        max_fee: BigInt
        valid_duration_seconds: BigInt
        nonce: Int
        scheduled: Boolean
        transfers: [TransactionTransfer!]
        token_transfers: [TransactionTransfer!]
        staking_reward_transfers: [TransactionTransfer!]
        nft_transfers: [TransactionNftTransfer!]
      }
      type TransactionTransfer {
        account: String
        token_id: String
        amount: BigInt
        is_approval: Boolean
      }
      type TransactionNftTransfer {
        token_id: String
        sender_account_id: String
        receiver_account_id: String
        serial_number: BigInt
        is_approval: Boolean
      }
