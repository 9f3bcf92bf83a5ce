"""What the browser shows, in NiceGUI. A page draws the session and calls it, and keeps no logic."""
