"""The methods: how ζ is found from the state of the air."""
