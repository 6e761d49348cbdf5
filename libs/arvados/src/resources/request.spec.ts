import { describe, expect, it } from 'vitest';
import { readRequest } from './request';

const constraintsOf = (given) => readRequest({ runtime_constraints: given }).input.runtime_constraints;

it("reads Docker's spelling of an empty entrypoint, and refuses an empty program", () => {
  expect(readRequest({ entrypoint: [''] }).input.entrypoint).toEqual([]);
  expect(() => readRequest({ entrypoint: ['', 'a'] })).toThrow('entrypoint: must start with the name');
  expect(() => readRequest({ entrypoint: 'sh' })).toThrow('entrypoint: must be a list');
});

describe("what today's clients add to a request", () => {
  it('counts CUDA devices as GPUs', () => {
    const gpu = { stack: 'cuda', device_count: 2, driver_version: '12.0', hardware_target: ['8.0'], vram: 0 };
    expect(constraintsOf({ vcpus: 1, gpu })).toEqual({ vcpus: 1, gpus: 2 });
  });

  it('takes zero values as asking for nothing', () => {
    const gpu = { stack: '', device_count: 0, driver_version: '', hardware_target: null, vram: 0 };
    expect(constraintsOf({ gpu })).toEqual({});
    expect(readRequest({ service: false, published_ports: {} }).input).toEqual({});
  });

  it.each([
    [{ runtime_constraints: { gpu: { stack: 'rocm', device_count: 1 } } }, /^runtime_constraints.gpu.stack/],
    [{ runtime_constraints: { gpu: { device_count: 1 }, gpus: 1 } }, /both gpu and gpus/],
    [{ service: true }, /^service: /],
    [{ published_ports: { 80: { access: 'public' } } }, /^published_ports: /],
  ])('refuses %j by name', (body, message) => {
    expect(() => readRequest(body)).toThrow(message);
  });
});
