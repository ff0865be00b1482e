"""Ways in which a file on disk goes bad."""

DAMAGES = ("flipped", "cut", "emptied", "overwritten", "deleted")


def damage(path, how, rng):
    content = bytearray(path.read_bytes())
    match how:
        case "flipped" if content:
            content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
            path.write_bytes(content)
        case "cut":
            path.write_bytes(content[: len(content) // 2])
        case "emptied":
            path.write_bytes(b"")
        case "overwritten":
            path.write_bytes(rng.randbytes(len(content) or 100))
        case "deleted":
            path.unlink()
