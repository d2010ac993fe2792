"""How the door treats visits."""
