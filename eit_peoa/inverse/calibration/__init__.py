"""The empty tank, the gains and the error model. They yield one likelihood."""
