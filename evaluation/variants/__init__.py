"""What if: variants of one airline, compared on the same demand."""
