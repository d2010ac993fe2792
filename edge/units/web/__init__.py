"""The web page that `watch`, `search` and the door serve. The unit writes the HTML, and the scripts only show it."""
