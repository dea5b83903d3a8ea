"""What depends on the solution and changes the state: the skin, and some laws of the sea."""
