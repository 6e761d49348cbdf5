import { expect, it } from 'vitest';
import { part, SimulatedApplication } from '../../../../test/support/simulated-application';
import { explainApplication } from './explanation';

it('says what each instance that is not ready waits for', () => {
  const app = new SimulatedApplication([part('db', { essential: 4 }), part('web', { dependencies: ['db'] })]);

  expect(explainApplication(app.ready('db-0').start('db-1').exit('db-2', 1).application)).toEqual([
    'Its state is starting.',
    'db-2: It exited with code 1.',
    'db-1 runs, but does not pass its readiness check.',
    'db-2 restarts at 2030-01-01T00:00:01Z.',
    'db-3 waits for an executor, as the request local-xvhdp-000000000000004.',
    'web-0 waits for db-1, db-2, db-3.',
  ]);
});
