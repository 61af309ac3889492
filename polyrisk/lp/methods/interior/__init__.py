"""The interior point method on dense BLAS, for programs of hinges and drawdowns."""
