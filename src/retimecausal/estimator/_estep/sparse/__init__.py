"""The same factor in sparse storage, for many variables. It drops what changes no test."""
