import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, inject } from 'vitest';

const PATIENCE_MS = 45_000;

/** One person's browser, which notes all that a well-behaved page never does. */
class Visitor {
  complaints = [];
  urls = [];

  constructor(page, origin) {
    Object.assign(this, { page, origin });
    page.setDefaultTimeout(PATIENCE_MS);
    page.on('pageerror', (error) => this.complaints.push(String(error)));
    page.on('dialog', (dialog) => this.complaints.push(`A script opened a dialog: ${dialog.message()}`));
    page.on('console', (message) => {
      if (['error', 'warning'].includes(message.type()))
        this.complaints.push(`${message.text()} at ${message.location().url}`);
    });
    page.on('request', (request) => {
      this.urls.push(request.url());
      if (new URL(request.url()).origin !== origin) this.complaints.push(`It loaded ${request.url()}`);
    });
  }

  go = (address) => this.page.goto(`${this.origin}/#/${address}`);
  button = (name) => this.page.getByRole('button', { name, exact: true });
  link = (name) => this.page.getByRole('link', { name, exact: true });
  region = (name) => this.page.getByRole('region', { name, exact: true });
  chart = (name) => this.page.getByRole('figure', { name, exact: true }).locator('figcaption');
  row = (text) => this.page.getByRole('row').filter({ hasText: text });

  /** A page's title, with its badges and its buttons. */
  get heading() {
    return this.page.locator('main header.heading');
  }

  /** `await visitor.reads(locator).toContain('…')` waits for that. Runs of white space count as one space. */
  reads = (locator) =>
    expect.poll(async () => (await locator.allInnerTexts()).join(' ').replace(/\s+/g, ' '));

  async settled() {
    await this.page.locator('h1').waitFor();
    await expect.poll(() => this.page.locator('[aria-busy=true], .skeleton').count()).toBe(0);
  }

  /** Expects no serious finding of axe in either theme, and nothing wider than the window. */
  async audit() {
    await this.settled();
    if (!(await this.page.evaluate('"axe" in window'))) await this.page.evaluate(axe.source);
    for (const colorScheme of ['dark', 'light']) {
      await this.page.emulateMedia({ colorScheme });
      const { violations } = await this.page.evaluate('axe.run({ resultTypes: ["violations"] })');
      const findings = violations
        .filter(({ impact }) => ['serious', 'critical'].includes(impact))
        .flatMap(({ id, nodes }) =>
          nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
        );
      expect(findings, colorScheme).toEqual([]);
    }
    expect(await this.page.evaluate('document.documentElement.scrollWidth - innerWidth')).toBeLessThanOrEqual(
      0,
    );
  }

  /** For a test that causes failed calls on purpose. */
  forgive(pattern) {
    this.complaints = this.complaints.filter((complaint) => !pattern.test(complaint));
  }
}

/** A browser for the tests of one file. A test fails if any page in it complained. */
export function useBrowser(stack) {
  let browser;
  const visitors = [];
  beforeAll(async () => {
    // No name resolves, so the browser's own services reach nobody either.
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--font-render-hinting=none'];
    browser = await chromium.launch({ executablePath: inject('chromium'), args });
  });
  afterEach(async () => {
    const complaints = visitors.flatMap((visitor) => visitor.complaints);
    for (const { page } of visitors.splice(0)) await page.context().close();
    expect(complaints).toEqual([]);
  });
  afterAll(() => browser?.close());

  /** A new profile, which is signed in as `client` if there is one. */
  return async function arrive(client, options) {
    const viewport = { width: 1280, height: 800 };
    const context = await browser.newContext({ viewport, reducedMotion: 'reduce', ...options });
    const visitor = new Visitor(await context.newPage(), stack.url);
    visitors.push(visitor);
    if (client) {
      await visitor.page.goto(stack.url + (await client.post('/v1/sign-in/links')).path);
      await visitor.page.waitForURL(`${stack.url}/#/`);
    }
    return visitor;
  };
}
