"""From all balances at once to one finding per cause. docs/method.md explains the steps."""
