/** A map that reports each change to one listener, which then need not compare all the entries. */
export class WatchedMap<Value> extends Map<string, Value> {
  onChange?: (key: string) => void;

  override set(key: string, value: Value): this {
    super.set(key, value);
    this.onChange?.(key);
    return this;
  }

  override delete(key: string): boolean {
    const existed = super.delete(key);
    if (existed) this.onChange?.(key);
    return existed;
  }

  override clear(): void {
    for (const key of this.keys()) this.delete(key);
  }
}
