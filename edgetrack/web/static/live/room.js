// Finds words a place on the picture where they cover no others.

export class Room {
  #taken = [];

  constructor(width, height) {
    Object.assign(this, { width, height });
  }

  /** The left and top of a box of this size: inside the picture, and as few rows from where it is wanted as can be. */
  take(left, top, width, height) {
    const x = Math.max(Math.min(left, this.width - width), 0);
    const rows = [0, -1, 1, -2, 2, -3, 3].map((row) => Math.max(Math.min(top + row * height, this.height - height), 0));
    const isFree = (y) => this.#taken.every((box) => x >= box.right || x + width <= box.x || y >= box.bottom - 0.5 || y + height <= box.y + 0.5);
    const y = rows.find(isFree) ?? rows[0];
    this.#taken.push({ x, y, right: x + width, bottom: y + height });
    return [x, y];
  }
}
