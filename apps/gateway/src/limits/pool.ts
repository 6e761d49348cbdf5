import { describeLimit, overloaded, Refusal, type Limit } from '@reprise/domain';

/** A limited resource of a gateway. No holder gets more than half, so others are still served. */
export class Pool {
  private total = 0;
  private readonly held = new Map<string, number>();

  constructor(private readonly limit: Limit) {}

  take(holder: string, amount: number): void {
    const share = (this.held.get(holder) ?? 0) + amount;
    if (share > this.limit.most / 2)
      throw new Refusal(
        'overloaded',
        `your calls have taken half of ${describeLimit(this.limit)}; try again later`,
      );
    if (this.total + amount > this.limit.most) throw overloaded('this gateway has', this.limit);
    this.held.set(holder, share);
    this.total += amount;
  }

  release(holder: string, amount: number): void {
    const share = (this.held.get(holder) ?? 0) - amount;
    if (share > 0) this.held.set(holder, share);
    else this.held.delete(holder);
    this.total -= amount;
  }
}
