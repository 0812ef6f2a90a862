version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # Calls about a model return the Model itself, and the batch and stream calls share messages.
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_REQUEST_STANDARD_NAME
    - RPC_RESPONSE_STANDARD_NAME
breaking:
  use:
    - FILE
