"""The checks that trust no solver: the certificate, `verify` and the axioms."""
