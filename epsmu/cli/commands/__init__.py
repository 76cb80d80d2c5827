"""One module for each command, with a function `command`. Import heavy things inside it."""
