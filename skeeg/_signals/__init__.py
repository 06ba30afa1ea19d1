"""What signals are, and how every container of them enters skeeg."""
