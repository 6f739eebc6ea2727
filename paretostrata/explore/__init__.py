"""The live page: its server, guards, uploads and answers. It holds no mathematics."""
