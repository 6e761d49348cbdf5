export const IMAGES = '/batchx/v1/images';
export const JOBS = '/batchx/v1/jobs';

export const itemPath = (route: string, id: string): string => `${route}/${encodeURIComponent(id)}`;

export interface Listing<Item> {
  items: Item[];
  next_offset: number | null;
}
