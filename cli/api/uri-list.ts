/** URIs with spaces or commas between them. A comma may also be part of one, so it parts them only before a scheme. */
export function splitUris(text: string): string[] {
  return text.split(/[,;|]?\s+|[,;|](?=[a-z][a-z\d+.-]*:\/)/i).filter(Boolean);
}
