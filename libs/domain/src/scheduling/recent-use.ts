import type { Container } from '../containers/container';
import {
  combineResources,
  NO_RESOURCES,
  plusResources,
  scaleResources,
  type Resources,
} from '../containers/run-spec';
import { payersOf } from '../containers/wants';
import { millisecondsOf } from '../values/time';

/** What one user, or all users together, have used. */
export interface Account {
  /** Resource-seconds, decayed until `at`. */
  recent: Resources;
  /** When `running` last changed, in milliseconds. */
  at: number;
  /** What the account's containers have now. */
  running: Resources;
  /** The UUIDs of those containers. */
  held: Set<string>;
}

/** Recent use as plain JSON. */
export interface SavedUse {
  accounts: [user: string, recent: Resources, at: number][];
  /** The UUIDs of the containers that were held. */
  held: string[];
}

/** A container that is Locked or Running. */
export interface Charge {
  container: Container;
  payers: string[];
  /** What each of the payers is charged. */
  part: Resources;
}

/** The key of the account of all users together. */
const EVERYONE = '';
const NO_ACCOUNT: Account = { recent: NO_RESOURCES, at: 0, running: NO_RESOURCES, held: new Set() };

const areSame = (a: string[], b: string[]): boolean =>
  a.length === b.length && a.every((user, index) => user === b[index]);

/**
 * What each user's containers have now, and what they have had, with exponential decay. It depends only on
 * containers' states and the times at which those changed, so all who follow the same log agree on it.
 */
export class RecentUse {
  /** In seconds. A container that has always run has used this many seconds' worth of its resources. */
  readonly meanLife: number;
  /** The users who pay for a container now. */
  readonly busyUsers = new Set<string>();
  private readonly accounts = new Map<string, Account>();
  private readonly charges = new Map<string, Charge>();

  /** @param onChange Called when a user's account changes. */
  constructor(
    halfLifeSeconds: number,
    private readonly onChange?: (user: string) => void,
  ) {
    this.meanLife = halfLifeSeconds / Math.LN2;
  }

  get total(): Account {
    return this.of(EVERYONE);
  }

  /** The users who have used anything. */
  users(): string[] {
    return [...this.accounts.keys()].filter((user) => user !== EVERYONE);
  }

  of(user: string): Account {
    return this.accounts.get(user) ?? NO_ACCOUNT;
  }

  chargeFor(uuid: string): Charge | undefined {
    return this.charges.get(uuid);
  }

  /** An account's decayed resource-seconds at a time that is not before its last change. */
  recentAt({ recent, running, at }: Account, now: number): Resources {
    const lives = Math.max(now - at, 0) / 1000 / this.meanLife;
    const [kept, added] = [Math.exp(-lives), -Math.expm1(-lives) * this.meanLife];
    return combineResources(recent, running, (past, present) => past * kept + present * added);
  }

  /** Takes note of a container's new state. `time` is in milliseconds, and by default that of its last event. */
  update(container: Container, time?: number): void {
    const { uuid, lock, resources, modifiedAt } = container;
    const before = this.charges.get(uuid);
    if (!before && !lock) return;
    const payers = lock ? payersOf(container) : [];
    if (before && areSame(before.payers, payers)) {
      before.container = container;
      return;
    }
    const now = time ?? millisecondsOf(modifiedAt);
    this.release(uuid, now);
    if (!lock) return;
    const charge = { container, payers, part: scaleResources(resources, 1 / payers.length) };
    this.charges.set(uuid, charge);
    this.book(charge, 1, now);
  }

  /** Stops charging for a container. */
  release(uuid: string, now: number): void {
    const charge = this.charges.get(uuid);
    if (charge) this.book(charge, -1, now);
    this.charges.delete(uuid);
  }

  save(users = this.users()): SavedUse {
    const accounts: SavedUse['accounts'] = [];
    for (const user of [EVERYONE, ...users]) {
      const account = this.accounts.get(user);
      if (account) accounts.push([user, account.recent, account.at]);
    }
    return { accounts, held: [...this.charges.keys()] };
  }

  /** Replaces past use. Call it once `update` has been told of the containers that were held at the saving. */
  restore({ accounts }: Pick<SavedUse, 'accounts'>): void {
    for (const [user, recent, at] of accounts) {
      Object.assign(this.open(user), { recent, at });
      if (user !== EVERYONE) this.onChange?.(user);
    }
  }

  private book({ container: { uuid, resources }, payers, part }: Charge, sign: 1 | -1, now: number): void {
    this.change(this.open(EVERYONE), uuid, resources, sign, now);
    for (const user of payers) {
      const account = this.open(user);
      this.change(account, uuid, part, sign, now);
      if (account.held.size > 0) this.busyUsers.add(user);
      else this.busyUsers.delete(user);
      this.onChange?.(user);
    }
  }

  private change(account: Account, uuid: string, amount: Resources, sign: 1 | -1, now: number): void {
    account.recent = this.recentAt(account, now);
    // A change that is told late has already had its effect for some time.
    if (now < account.at) {
      const missed = { ...NO_ACCOUNT, running: scaleResources(amount, sign), at: now };
      account.recent = plusResources(account.recent, this.recentAt(missed, account.at));
    }
    account.at = Math.max(account.at, now);
    if (sign > 0) account.held.add(uuid);
    else account.held.delete(uuid);
    // Starting again from zero keeps rounding errors from adding up.
    account.running =
      account.held.size > 0 ? plusResources(account.running, scaleResources(amount, sign)) : NO_RESOURCES;
  }

  private open(user: string): Account {
    const account = this.accounts.get(user) ?? { ...NO_ACCOUNT, held: new Set<string>() };
    this.accounts.set(user, account);
    return account;
  }
}
