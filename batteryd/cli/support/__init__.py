"""What the commands share: the D-Bus client, options, and ways of showing things."""
