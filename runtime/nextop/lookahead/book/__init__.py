"""The search for order books: it advises the policy, and fixes no order."""
