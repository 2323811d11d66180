"""What the cell is wired to: the contract, the profile and the back ends."""
