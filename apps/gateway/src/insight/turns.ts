const settled = (work: Promise<unknown>): Promise<unknown> => work.catch(() => undefined);

/** Does one piece of work at a time. Users take turns, so a user waits for at most one piece of each other user's. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();
  private readonly lastOfUser = new Map<string, Promise<unknown>>();

  async take<T>(user: string, work: () => Promise<T>): Promise<T> {
    const result = Promise.resolve(this.lastOfUser.get(user)).then(() => {
      const turn = this.last.then(work);
      this.last = settled(turn);
      return turn;
    });
    const done = settled(result);
    this.lastOfUser.set(user, done);
    await done;
    if (this.lastOfUser.get(user) === done) this.lastOfUser.delete(user);
    return result;
  }
}
