from doors import run as run
