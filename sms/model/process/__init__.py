"""What happens to the fish: fishing, predation and survival."""
