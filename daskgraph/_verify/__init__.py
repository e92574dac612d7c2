"""The toolkit of the verifiers, which check answers by other means than the algorithms'."""
