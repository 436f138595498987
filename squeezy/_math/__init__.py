"""Mathematics on arrays. Nothing here knows of tables, files or plots."""
