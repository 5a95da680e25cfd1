"""The public interface: `solve`, `stream`, their models and their results."""
