"""The instruments' roles, and the bench that drives them safely."""
