"""What the user brings, as plain values: protocols, measurements and setups. No solver is here."""
