"""MkDocs hooks that build the documentation site. mkdocs.yml lists them."""
