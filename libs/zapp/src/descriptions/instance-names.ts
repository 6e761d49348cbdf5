/** Zoe numbers a service's instances from 0, with nothing between the name and the number. */
export const instanceName = (service: string, index: number | string): string => `${service}${index}`;

/** Finds the service that has an instance of this name. */
export function serviceOfInstance<Service extends { name: string; total_count: number }>(
  services: Service[],
  instance: string,
): Service | undefined {
  return services.find(({ name, total_count: total }) => {
    const index = instance.slice(name.length);
    return instance.startsWith(name) && /^(0|[1-9]\d*)$/.test(index) && Number(index) < total;
  });
}
