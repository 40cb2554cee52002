"""One command a module. Each imports its library only when it runs, so that help is instant."""
