"""What several pages of the book share: computed prose, checks, explorers and the site."""
