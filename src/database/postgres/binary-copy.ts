/** The signature, the flags, and the length of an extension that PostgreSQL has never had. */
const HEADER = 11 + 4 + 4;
/** A row's count of fields, and the length of its one field. */
const ROW_START = 2 + 4;

/** Takes the values out of a binary COPY of one column, wherever the network has cut it. */
export class CopiedValues {
  /** How many have begun. A NULL is no value. */
  count = 0;
  private readonly framing = Buffer.alloc(HEADER + ROW_START);
  private framed = 0;
  private left = 0;

  constructor(private readonly take: (piece: Buffer) => void) {}

  /** The two bytes that end a COPY are the start of a row that never comes. */
  write(bytes: Buffer): void {
    for (let offset = 0; offset < bytes.length;) {
      offset += this.left > 0 ? this.readValue(bytes, offset) : this.readFraming(bytes, offset);
    }
  }

  private readValue(bytes: Buffer, offset: number): number {
    const piece = bytes.subarray(offset, offset + this.left);
    this.left -= piece.length;
    this.take(piece);
    return piece.length;
  }

  private readFraming(bytes: Buffer, offset: number): number {
    const used = bytes.copy(this.framing, this.framed, offset);
    this.framed += used;
    if (this.framed === this.framing.length) {
      this.framed = HEADER;
      // NULL has a length of -1.
      this.left = this.framing.readInt32BE(this.framing.length - 4);
      if (this.left >= 0) this.count++;
    }
    return used;
  }
}
