"""Newton and interior-point iterations. They find multipliers, and prove nothing."""
