import { expect, it } from 'vitest';
import { withLabelledBinds } from './selinux';

const bind = (Source, Target, ReadOnly) => ({ Type: 'bind', Source, Target, ReadOnly });
const labelled = (...Mounts) =>
  withLabelledBinds({ HostConfig: { Mounts } }, (source) => source.startsWith('/own/')).HostConfig;

it('labels only the binds that may be relabelled', () => {
  expect(labelled(bind('/own/a', '/in,x', true), bind('/own/b', '/out'), bind('/home', '/a:b'))).toEqual({
    Binds: ['/own/a:/in,x:ro,z', '/own/b:/out:rw,z'],
    Mounts: [bind('/home', '/a:b')],
  });
});

it('refuses a path that Docker would read as options', () => {
  expect(() => labelled(bind('/own/a', '/in:rw', true))).toThrow('has a colon: "/in:rw"');
});
