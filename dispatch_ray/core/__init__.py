"""The contracts that every other layer is written against."""
