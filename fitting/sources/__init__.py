"""Each way in. All end in a head and the evidence for its parts."""
